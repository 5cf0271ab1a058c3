set(MPI_CXX_SKIP_MPICXX ON)
find_package(MPI REQUIRED COMPONENTS CXX)
find_package(OpenMP REQUIRED COMPONENTS CXX)
find_package(Boost 1.74 REQUIRED)
find_package(Eigen3 3.4 REQUIRED NO_MODULE)
find_package(fmt REQUIRED)
find_package(hwy REQUIRED)
find_package(Spectra REQUIRED)
find_path(METIS_INCLUDE_DIR metis.h REQUIRED)
find_library(METIS_LIBRARY metis REQUIRED)

# The library: solvers on data in memory. It reads no files and prints nothing.
file(GLOB_RECURSE library_sources CONFIGURE_DEPENDS base/*.cpp geometry/*.cpp iterate/*.cpp
     objective/*.cpp network/*.cpp transport/*.cpp barycenter/*.cpp problem/*.cpp)
add_library(wbary STATIC ${library_sources})
add_library(wbary::wbary ALIAS wbary)
wbary_target(wbary)
wbary_unity(wbary)
# Eigen's small problems are solved once, and take longer to optimize fully than they ever run.
set_source_files_properties(barycenter/gaussian_bound.cpp network/spectrum.cpp PROPERTIES
                            COMPILE_OPTIONS $<$<CONFIG:Release>:-O1>)
set_target_properties(wbary PROPERTIES POSITION_INDEPENDENT_CODE ON)
set_source_files_properties(base/options.cpp PROPERTIES
                            COMPILE_DEFINITIONS WBARY_VERSION="${PROJECT_VERSION}")
target_include_directories(wbary PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                                        $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_include_directories(wbary SYSTEM PRIVATE ${METIS_INCLUDE_DIR})
target_link_libraries(wbary
  PUBLIC MPI::MPI_CXX
  PRIVATE OpenMP::OpenMP_CXX fmt::fmt hwy::hwy ${METIS_LIBRARY}
          $<BUILD_INTERFACE:Boost::headers> $<BUILD_INTERFACE:Eigen3::Eigen>
          $<BUILD_INTERFACE:Spectra::Spectra>)

if(WBARY_PROGRAM)
  include(program.cmake)
  if(WBARY_PYTHON_PACKAGE)
    include(python.cmake)
  endif()
endif()
if(PROJECT_IS_TOP_LEVEL)
  include(install.cmake)
endif()
