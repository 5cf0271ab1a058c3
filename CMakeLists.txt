cmake_minimum_required(VERSION 3.22)
project(wbary VERSION 1.1.0 LANGUAGES C CXX
        DESCRIPTION "Wasserstein barycenters across a network of MPI ranks")

option(WBARY_PROGRAM "Build the wbary program" ${PROJECT_IS_TOP_LEVEL})
option(WBARY_PYTHON_PACKAGE "Build the Python package too, if pybind11 is there" ON)
option(WBARY_TESTS "Build the tests and the kernel benchmark" OFF)
option(WBARY_WERROR "Treat compiler warnings as errors" OFF)
option(WBARY_FUZZ "Build the libFuzzer target (needs Clang)" OFF)

if(PROJECT_IS_TOP_LEVEL)
  if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
  endif()
  set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
endif()
find_program(WBARY_PYTHON python3 HINTS /usr/bin DOC "The Python of the package and the tests")
set(CMAKE_CXX_EXTENSIONS OFF)
include(GNUInstallDirs)

# The settings of every target in this project. Contraction is off so that a formula rounds the
# same way wherever the compiler inlines it; the kernels ask for fused operations by name.
function(wbary_target name)
  target_compile_features(${name} PUBLIC cxx_std_20)
  target_include_directories(${name} PRIVATE ${wbary_SOURCE_DIR}/src)
  target_compile_options(${name} PRIVATE -Wall -Wextra -Wpedantic -Wshadow -Wno-missing-field-initializers -ffp-contract=off
                         -fno-math-errno $<$<BOOL:${WBARY_WERROR}>:-Werror>)
  # A project that fetches wbary and sets no build type should still get fast kernels.
  target_compile_options(${name} PRIVATE $<$<CONFIG:>:-O2>)
endfunction()

include(src/unity.cmake)
add_subdirectory(src)

if(WBARY_TESTS)
  enable_testing()
  add_subdirectory(tests)
  add_subdirectory(tools)
endif()
