if(WBARY_MPI)
  set(MPI_CXX_SKIP_MPICXX ON)
  find_package(MPI REQUIRED COMPONENTS CXX)
endif()
find_package(OpenMP REQUIRED COMPONENTS CXX)
find_path(WBARY_BOOST_INCLUDE_DIR boost/graph/adjacency_list.hpp REQUIRED)
find_package(Eigen3 REQUIRED NO_MODULE)
if(Eigen3_VERSION VERSION_LESS 3.4)
  message(FATAL_ERROR "wbary needs Eigen 3.4 or later, and found ${Eigen3_VERSION}")
endif()
find_package(fmt REQUIRED)
find_package(hwy REQUIRED)
find_path(UNISTRING_INCLUDE_DIR uniconv.h REQUIRED)
find_library(UNISTRING_LIBRARY unistring REQUIRED)
include(libraries.cmake)

# The library: solvers on data in memory. It reads no files and prints nothing.
file(GLOB_RECURSE library_sources CONFIGURE_DEPENDS base/*.cpp geometry/*.cpp iterate/*.cpp
     objective/*.cpp network/*.cpp transport/*.cpp barycenter/*.cpp models/*.cpp solvers/*.cpp
     problem/*.cpp series/*.cpp maps/*.cpp clustering/*.cpp)
# What runs once in a solve.
file(GLOB setup_sources CONFIGURE_DEPENDS barycenter/*.cpp series/*.cpp solvers/*.cpp
     problem/space/*.cpp problem/assembly.cpp problem/held.cpp problem/verdict.cpp
     problem/weights.cpp models/balanced/gaussian_bound.cpp maps/affine_fit.cpp
     network/spectrum.cpp network/topology.cpp)
list(REMOVE_ITEM library_sources ${setup_sources})
list(FILTER library_sources EXCLUDE REGEX "network/with(out)?_mpi\\.cpp$")
if(WBARY_MPI)
  list(APPEND library_sources ${CMAKE_CURRENT_SOURCE_DIR}/network/with_mpi.cpp)
else()
  list(APPEND library_sources ${CMAKE_CURRENT_SOURCE_DIR}/network/without_mpi.cpp)
endif()
add_library(wbary_setup OBJECT ${setup_sources})
add_library(wbary STATIC ${library_sources} $<TARGET_OBJECTS:wbary_setup>)
add_library(wbary::wbary ALIAS wbary)
set_source_files_properties(base/options.cpp PROPERTIES
                            COMPILE_DEFINITIONS WBARY_VERSION="${PROJECT_VERSION}")
foreach(part wbary wbary_setup)
  wbary_target(${part})
  target_include_directories(${part} PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                                            $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
  target_include_directories(${part} SYSTEM PRIVATE ${WBARY_BOOST_INCLUDE_DIR}
                                                    ${UNISTRING_INCLUDE_DIR})
  # Its own threads would make the bits depend on their number.
  target_compile_options(${part} PRIVATE -DEIGEN_DONT_PARALLELIZE)
  target_link_libraries(${part}
    PRIVATE hwy::hwy ${UNISTRING_LIBRARY} $<BUILD_INTERFACE:Eigen3::Eigen>)
endforeach()
if(WBARY_MPI)
  target_link_libraries(wbary PUBLIC MPI::MPI_CXX)
endif()
wbary_optional(wbary metis metis.h libmetis-dev metis "placement by a graph's cuts" LINKED)
wbary_unity(wbary)
wbary_light(wbary_setup)
wbary_unity(wbary_setup setup)

if(WBARY_PROGRAM)
  include(program.cmake)
  if(WBARY_PYTHON_PACKAGE)
    include(python.cmake)
  endif()
endif()
wbary_write_libraries_header()
if(PROJECT_IS_TOP_LEVEL)
  include(install.cmake)
endif()
