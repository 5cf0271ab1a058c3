# Most of a small file's build time goes on the same standard headers and templates. So those
# headers are precompiled, and the sources of one top folder are compiled as one unit. Their private
# names must therefore differ.
option(WBARY_UNITY "Compile each folder's sources as one unit, with precompiled headers" ON)

# A precompiled header serves only sources that are compiled as it was.
function(wbary_precompile target)
  set_target_properties(${target} PROPERTIES POSITION_INDEPENDENT_CODE ON)
  target_link_libraries(${target} PRIVATE OpenMP::OpenMP_CXX fmt::fmt)
  if(NOT WBARY_UNITY OR NOT CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
    return()
  elseif(NOT TARGET wbary_precompiled)
    file(CONFIGURE OUTPUT precompiled.cpp CONTENT "")
    add_library(wbary_precompiled OBJECT ${CMAKE_CURRENT_BINARY_DIR}/precompiled.cpp)
    wbary_target(wbary_precompiled)
    set_target_properties(wbary_precompiled PROPERTIES POSITION_INDEPENDENT_CODE ON)
    target_link_libraries(wbary_precompiled PRIVATE OpenMP::OpenMP_CXX fmt::fmt)
    target_precompile_headers(wbary_precompiled PRIVATE ${wbary_SOURCE_DIR}/src/base/precompiled.h)
  endif()
  target_precompile_headers(${target} REUSE_FROM wbary_precompiled)
endfunction()

# With a second argument, all folders make one unit of that name.
function(wbary_unity target)
  wbary_precompile(${target})
  if(NOT WBARY_UNITY)
    return()
  endif()
  set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
  get_target_property(sources ${target} SOURCES)
  list(FILTER sources INCLUDE REGEX "\\.cpp$")
  foreach(source ${sources})
    # Highway includes a file once for each instruction set, and tools/simulate replaces the objects
    # that use MPI. Eigen's users take longer together than apart.
    file(STRINGS ${source} apart REGEX "^#include .*(foreach_target|Eigen|mpi\\.h)")
    file(RELATIVE_PATH name ${CMAKE_CURRENT_SOURCE_DIR} ${source})
    string(REGEX REPLACE "^(io/formats|[a-z_]+)/.*" "\\1" group ${name})
    string(REPLACE "/" "_" group ${group})
    if(ARGN)
      set(group ${ARGN})
    endif()
    if(NOT apart)
      set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${group})
    endif()
  endforeach()
endfunction()
