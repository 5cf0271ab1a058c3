cmake_minimum_required(VERSION 3.24)
project(wbary VERSION 1.1.0 LANGUAGES C CXX
        DESCRIPTION "Wasserstein barycenters across a network of MPI ranks")

option(WBARY_MPI "Build with MPI; without it, every solve runs in one process" ON)
option(WBARY_PROGRAM "Build the wbary program" ${PROJECT_IS_TOP_LEVEL})
option(WBARY_PYTHON_PACKAGE "Build the Python package too, if pybind11 is there" ON)
option(WBARY_TESTS "Build the tests" OFF)
option(WBARY_WERROR "Treat compiler warnings as errors" OFF)
option(WBARY_FUZZ "Build the libFuzzer target (needs Clang)" OFF)

if(PROJECT_IS_TOP_LEVEL)
  if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
  endif()
  set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
endif()
# An active conda environment comes after the user's own prefixes, and before the system's.
if(DEFINED ENV{CONDA_PREFIX} AND EXISTS $ENV{CONDA_PREFIX}/include/hdf5.h)
  list(PREPEND CMAKE_SYSTEM_PREFIX_PATH $ENV{CONDA_PREFIX})
endif()
# conda's compiler has a C library of its own, which the system's headers do not fit. A
# package's build keeps those out by its own root, which this would hide.
if(CMAKE_CXX_IMPLICIT_INCLUDE_DIRECTORIES MATCHES "-conda-linux-" AND NOT CMAKE_FIND_ROOT_PATH)
  list(APPEND CMAKE_SYSTEM_IGNORE_PREFIX_PATH / /usr /usr/local)
endif()
if(SKBUILD)
  set(WBARY_PYTHON ${Python_EXECUTABLE})
else()
  find_program(WBARY_PYTHON python3 DOC "The Python of the package and the tests")
endif()
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
include(GNUInstallDirs)

# The settings of every target in this project. Contraction is off so that a formula rounds the
# same way wherever the compiler inlines it; the kernels ask for fused operations by name.
function(wbary_target name)
  target_compile_features(${name} PUBLIC cxx_std_20)
  target_include_directories(${name} PRIVATE ${wbary_SOURCE_DIR}/src ${wbary_BINARY_DIR}/generated)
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
