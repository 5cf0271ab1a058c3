# The libraries that a feature can do without. Each is looked for, and entered in libraries.h.
set(WBARY_WITHOUT "" CACHE STRING "Optional libraries to leave out, such as tiff;gif, or all")
# Linking all of them would take longer at each start than a small solve.
option(WBARY_LOAD_ON_DEMAND "Load a format's library only when a file needs it" ON)

set(optional_macros "")
set(optional_rows "")

# wbary_optional(TARGET NAME HEADER DEBIAN_PACKAGE CONDA_PACKAGE PURPOSE LINKED|ON_DEMAND)
function(wbary_optional target name header debian conda purpose how)
  string(TOUPPER ${name} upper)
  set(found 0)
  if(NOT name IN_LIST WBARY_WITHOUT AND NOT "all" IN_LIST WBARY_WITHOUT)
    find_library(WBARY_${upper}_LIBRARY ${name})
    find_path(WBARY_${upper}_INCLUDE_DIR ${header})
    if(WBARY_${upper}_LIBRARY AND WBARY_${upper}_INCLUDE_DIR)
      set(found 1)
    endif()
  endif()

  if(found)
    set(library ${WBARY_${upper}_LIBRARY})
    message(STATUS "wbary has ${purpose}: ${library}")
    target_include_directories(${target} SYSTEM PRIVATE ${WBARY_${upper}_INCLUDE_DIR})
    string(APPEND optional_macros "#define WBARY_IF_${upper}(FUNCTION) FUNCTION\n")
    if(how STREQUAL "ON_DEMAND" AND WBARY_LOAD_ON_DEMAND AND library MATCHES "\\.so$")
      file(REAL_PATH ${library} real)
      string(REGEX MATCH "lib[^/]+\\.so(\\.[0-9]+)?" soname ${real})
      cmake_path(GET library PARENT_PATH folder)
      if(NOT folder IN_LIST CMAKE_CXX_IMPLICIT_LINK_DIRECTORIES)
        set_property(GLOBAL APPEND PROPERTY WBARY_LIBRARY_FOLDERS ${folder})
      endif()
      string(APPEND optional_macros "#define WBARY_FROM_${upper}(NAME) WBARY_LOAD(\"${soname}\", NAME)\n")
    else()
      target_link_libraries(${target} PRIVATE ${library})
      string(APPEND optional_macros "#define WBARY_FROM_${upper}(NAME) (&NAME)\n")
    endif()
  else()
    message(STATUS "wbary lacks ${purpose}: install ${debian} on Debian, or ${conda} with conda")
    string(APPEND optional_macros "#define WBARY_IF_${upper}(FUNCTION) nullptr\n")
  endif()
  set(WBARY_HAS_${upper} ${found} PARENT_SCOPE)
  set(optional_macros "${optional_macros}#define WBARY_HAS_${upper} ${found}\n" PARENT_SCOPE)
  set(row "Library{\"${name}\", ${found}, \"${purpose}\", \"${debian}\", \"${conda}\"},")
  set(optional_rows "${optional_rows} ${row}" PARENT_SCOPE)
endfunction()

# After all of those.
function(wbary_write_libraries_header)
  string(APPEND optional_macros "#define WBARY_HAS_MPI $<BOOL:${WBARY_MPI}>\n")
  file(GENERATE OUTPUT ${wbary_BINARY_DIR}/generated/libraries.h CONTENT
       "#pragma once\n${optional_macros}#define WBARY_OPTIONAL_LIBRARIES ${optional_rows}\n")
endfunction()

# A program or a module finds its libraries where the build did. CMake's own path for the build
# folder would end with an empty entry, which stands for the working directory.
function(wbary_search_path target)
  get_property(folders GLOBAL PROPERTY WBARY_LIBRARY_FOLDERS)
  set_property(TARGET ${target} APPEND PROPERTY INSTALL_RPATH ${folders})
  set_target_properties(${target} PROPERTIES
                        BUILD_WITH_INSTALL_RPATH ON INSTALL_RPATH_USE_LINK_PATH ON)
endfunction()
