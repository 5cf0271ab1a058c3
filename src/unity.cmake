# Most of a small file's build time goes on the same standard headers and templates. So the sources
# of one top folder are compiled as one unit, and their private names must differ.
option(WBARY_UNITY "Compile each folder's sources as one unit" ON)

function(wbary_unity target)
  if(NOT WBARY_UNITY)
    return()
  endif()
  set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
  get_target_property(sources ${target} SOURCES)
  foreach(source ${sources})
    # Highway includes a file once for each instruction set, Eigen would slow every
    # change to their folder, and tools/simulate replaces the objects that use MPI.
    file(STRINGS ${source} apart REGEX "^#include .*(foreach_target|Eigen|Spectra|mpi\\.h)")
    if(NOT apart)
      file(RELATIVE_PATH name ${CMAKE_CURRENT_SOURCE_DIR} ${source})
      string(REGEX REPLACE "^(io/formats|[a-z_]+)/.*" "\\1" group ${name})
      string(REPLACE "/" "_" group ${group})
      set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${group})
    endif()
  endforeach()
endfunction()
