# The Python package, laid out in python/wbary of the build folder.
set(Python3_EXECUTABLE ${WBARY_PYTHON})
find_package(Python3 3.11 QUIET COMPONENTS Interpreter Development.Module)
find_path(PYBIND11_INCLUDE_DIR pybind11/pybind11.h)
if(NOT Python3_FOUND OR NOT PYBIND11_INCLUDE_DIR)
  message(STATUS "No Python package is built: it needs pybind11, and Python 3.11 with its headers")
  return()
endif()

set(package ${PROJECT_BINARY_DIR}/python/wbary)
file(GLOB binding_sources CONFIGURE_DEPENDS python/*.cpp)
Python3_add_library(wbary_core MODULE WITH_SOABI ${binding_sources})
wbary_target(wbary_core)
wbary_unity(wbary_core)
target_compile_options(wbary_core PRIVATE $<$<CONFIG:Release>:-O2>)
target_include_directories(wbary_core SYSTEM PRIVATE ${PYBIND11_INCLUDE_DIR})
target_link_libraries(wbary_core PRIVATE wbary_jobs)
target_link_options(wbary_core PRIVATE LINKER:--exclude-libs,ALL)
set_target_properties(wbary_core PROPERTIES OUTPUT_NAME _core LIBRARY_OUTPUT_DIRECTORY ${package}
                      CXX_VISIBILITY_PRESET hidden)

set(source ${CMAKE_CURRENT_SOURCE_DIR}/python/wbary)
file(GLOB_RECURSE modules CONFIGURE_DEPENDS RELATIVE ${source}
     ${source}/*.py ${source}/*.pyi ${source}/py.typed)
foreach(module ${modules})
  add_custom_command(OUTPUT ${package}/${module} DEPENDS ${source}/${module}
                     COMMAND ${CMAKE_COMMAND} -E copy ${source}/${module} ${package}/${module})
  list(APPEND copies ${package}/${module})
endforeach()
add_custom_target(wbary_python ALL DEPENDS wbary_core ${copies})
