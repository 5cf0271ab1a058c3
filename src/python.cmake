# The Python package, laid out in python/wbary of the build folder.
set(Python3_EXECUTABLE ${WBARY_PYTHON})
find_package(Python3 3.11 QUIET COMPONENTS Interpreter Development.Module)
# pip's pybind11 keeps its headers inside its Python package.
execute_process(COMMAND ${WBARY_PYTHON} -c "import pybind11; print(pybind11.get_include())"
                OUTPUT_VARIABLE pybind11_hint OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
find_path(PYBIND11_INCLUDE_DIR pybind11/pybind11.h HINTS ${pybind11_hint})
if(NOT Python3_FOUND OR NOT PYBIND11_INCLUDE_DIR)
  if(SKBUILD)
    message(FATAL_ERROR "The Python package needs pybind11, and Python 3.11 with its headers")
  endif()
  message(STATUS "wbary lacks its Python package: install pybind11, and Python with its headers")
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
wbary_search_path(wbary_core)

set(source ${CMAKE_CURRENT_SOURCE_DIR}/python/wbary)
file(GLOB_RECURSE modules CONFIGURE_DEPENDS RELATIVE ${source}
     ${source}/*.py ${source}/*.pyi ${source}/py.typed)
foreach(module ${modules})
  add_custom_command(OUTPUT ${package}/${module} DEPENDS ${source}/${module}
                     COMMAND ${CMAKE_COMMAND} -E copy ${source}/${module} ${package}/${module})
  list(APPEND copies ${package}/${module})
endforeach()
add_custom_target(wbary_python ALL DEPENDS wbary_core ${copies})
