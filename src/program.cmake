# The program: files (wbary_io), jobs (wbary_jobs) and the command line over the library.

# Shared HDF5 loads libcurl and some thirty more libraries. That takes longer than a small solve, so
# the static one is used where it exists.
option(WBARY_STATIC_DEPENDENCIES "Link HDF5 statically" ON)
set(HDF5_USE_STATIC_LIBRARIES ${WBARY_STATIC_DEPENDENCIES})
find_package(HDF5 REQUIRED COMPONENTS C HL)
find_package(CLI11 REQUIRED)
find_package(JPEG REQUIRED)
find_package(PNG REQUIRED)
find_package(ZLIB REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(pugixml REQUIRED)
find_package(tomlplusplus REQUIRED)
find_path(NIFTI_INCLUDE_DIR nifti/nifti2.h REQUIRED)

file(GLOB_RECURSE io_sources CONFIGURE_DEPENDS io/*.cpp)
add_library(wbary_io STATIC ${io_sources})
wbary_target(wbary_io)
wbary_unity(wbary_io)
target_compile_definitions(wbary_io PRIVATE ZLIB_CONST)
target_compile_options(wbary_io PRIVATE $<$<CONFIG:Release>:-O2>)

# The table of formats has one row for each source in io/formats.
file(GLOB format_rows CONFIGURE_DEPENDS io/formats/*.cpp)
list(TRANSFORM format_rows REPLACE "^.*/([^/]+)\\.cpp$" "WBARY_FORMAT(\\1)")
list(JOIN format_rows "\n" format_rows)
file(CONFIGURE OUTPUT generated/format_list.inc CONTENT "${format_rows}\n")
target_include_directories(wbary_io PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/generated)

# These are loaded only when a file needs them, by the names that they were built against.
set(sonames "#pragma once\n")
foreach(entry tiff:tiffio.h webp:webp/decode.h gif:gif_lib.h exif:libexif/exif-data.h matio:matio.h
        zip:zip.h lzf:liblzf/lzf.h stb:stb/stb_image.h cgraph:graphviz/cgraph.h)
  string(REPLACE ":" ";" entry ${entry})
  list(GET entry 0 name)
  list(GET entry 1 header)
  find_library(WBARY_${name}_LIBRARY ${name} REQUIRED)
  find_path(WBARY_${name}_INCLUDE_DIR ${header} REQUIRED)
  target_include_directories(wbary_io SYSTEM PRIVATE ${WBARY_${name}_INCLUDE_DIR})
  file(REAL_PATH ${WBARY_${name}_LIBRARY} real)
  string(REGEX MATCH "lib${name}\\.so(\\.[0-9]+)?" soname ${real})
  string(TOUPPER ${name} upper)
  string(APPEND sonames "#define WBARY_LIB${upper} \"${soname}\"\n")
endforeach()
file(CONFIGURE OUTPUT generated/sonames.h CONTENT "${sonames}")

target_include_directories(wbary_io SYSTEM PRIVATE ${HDF5_INCLUDE_DIRS} ${NIFTI_INCLUDE_DIR})
# A Python module cannot take the static HDF5, whose code is not position-independent.
foreach(library ${HDF5_HL_LIBRARIES} ${HDF5_LIBRARIES})
  string(REGEX REPLACE "(hdf5[^/]*)\\.a$" "\\1.so" shared ${library})
  list(APPEND hdf5 "$<IF:$<STREQUAL:$<TARGET_PROPERTY:TYPE>,MODULE_LIBRARY>,${shared},${library}>")
endforeach()
target_link_libraries(wbary_io
  PUBLIC wbary fmt::fmt
  INTERFACE ${hdf5}
  PRIVATE ${CMAKE_DL_LIBS} JPEG::JPEG PNG::PNG ZLIB::ZLIB pugixml::pugixml)
target_link_options(wbary_io INTERFACE LINKER:--as-needed)

file(GLOB job_sources CONFIGURE_DEPENDS jobs/*.cpp)
add_library(wbary_jobs STATIC ${job_sources})
wbary_target(wbary_jobs)
wbary_unity(wbary_jobs)
target_compile_options(wbary_jobs PRIVATE $<$<CONFIG:Release>:-O1>)
target_link_libraries(wbary_jobs
  PUBLIC wbary_io
  PRIVATE nlohmann_json::nlohmann_json tomlplusplus::tomlplusplus)

if(WBARY_FUZZ)
  target_compile_options(wbary_io PRIVATE -fsanitize=fuzzer-no-link)
  set_source_files_properties(jobs/config.cpp jobs/given.cpp jobs/flags.cpp PROPERTIES
                              COMPILE_OPTIONS -fsanitize=fuzzer-no-link)
endif()

file(GLOB cli_sources CONFIGURE_DEPENDS cli/*.cpp)
list(FILTER cli_sources EXCLUDE REGEX "/main\\.cpp$")
add_library(wbary_cli STATIC ${cli_sources})
wbary_target(wbary_cli)
wbary_unity(wbary_cli)
target_compile_options(wbary_cli PRIVATE $<$<CONFIG:Release>:-O1>)
target_link_libraries(wbary_cli PUBLIC wbary_jobs PRIVATE CLI11::CLI11)

add_executable(wbary_program cli/main.cpp)
wbary_target(wbary_program)
target_compile_options(wbary_program PRIVATE $<$<CONFIG:Release>:-O0>)
target_link_libraries(wbary_program PRIVATE wbary_cli)
# Otherwise CMake ends the search path with an empty entry, which stands for the working directory.
set_target_properties(wbary_program PROPERTIES
                      OUTPUT_NAME wbary RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}
                      BUILD_WITH_INSTALL_RPATH ON INSTALL_RPATH_USE_LINK_PATH ON)
