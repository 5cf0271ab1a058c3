# The program: files (wbary_io), jobs (wbary_jobs) and the command line over the library.

# Shared HDF5 loads libcurl and some thirty more libraries. That takes longer than a small solve, so
# the static one is used where it exists.
option(WBARY_STATIC_DEPENDENCIES "Link HDF5 statically, if there is a static library" ON)
find_package(HDF5 REQUIRED COMPONENTS C HL)
find_package(CLI11 REQUIRED)
find_package(ZLIB REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(tomlplusplus REQUIRED)
if(HDF5_IS_PARALLEL AND NOT WBARY_MPI)
  message(FATAL_ERROR "This HDF5 is a parallel one, so it needs WBARY_MPI")
endif()

file(GLOB_RECURSE io_sources CONFIGURE_DEPENDS io/*.cpp)
list(FILTER io_sources EXCLUDE REGEX "/(tiff_file|tiff_samples|polygon_soup|netcdf_file|netcdf_export)\\.cpp$")
add_library(wbary_io STATIC ${io_sources})
wbary_target(wbary_io)
target_compile_definitions(wbary_io PRIVATE ZLIB_CONST)
target_compile_options(wbary_io PRIVATE $<$<CONFIG:Release>:-O2>)

# The table of formats has one row for each source in io/formats.
file(GLOB format_rows CONFIGURE_DEPENDS io/formats/*.cpp)
list(TRANSFORM format_rows REPLACE "^.*/([^/]+)\\.cpp$" "WBARY_FORMAT(\\1)")
list(JOIN format_rows "\n" format_rows)
file(CONFIGURE OUTPUT generated/format_list.inc CONTENT "${format_rows}\n")
target_include_directories(wbary_io PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/generated)

wbary_optional(wbary_io png png.h libpng-dev libpng "PNG and previews" LINKED)
wbary_optional(wbary_io jpeg jpeglib.h libjpeg-dev libjpeg-turbo "JPEG" LINKED)
wbary_optional(wbary_io pugixml pugixml.hpp libpugixml-dev pugixml "GIFTI, GraphML and OME-TIFF" LINKED)
wbary_optional(wbary_io tiff tiffio.h libtiff-dev libtiff "TIFF" ON_DEMAND)
wbary_optional(wbary_io webp webp/decode.h libwebp-dev libwebp "WebP" ON_DEMAND)
wbary_optional(wbary_io gif gif_lib.h libgif-dev giflib "GIF" ON_DEMAND)
wbary_optional(wbary_io exif libexif/exif-data.h libexif-dev libexif "EXIF rotations" ON_DEMAND)
wbary_optional(wbary_io gd gd.h libgd-dev libgd "text in previews and GIFs in colour" ON_DEMAND)
wbary_optional(wbary_io matio matio.h libmatio-dev libmatio "MATLAB before 7.3" ON_DEMAND)
wbary_optional(wbary_io netcdf netcdf.h libnetcdf-dev libnetcdf "classic netCDF" ON_DEMAND)
wbary_optional(wbary_io zip zip.h libzip-dev libzip "NumPy archives" ON_DEMAND)
wbary_optional(wbary_io lzf liblzf/lzf.h liblzf-dev liblzf "h5py's LZF filter" ON_DEMAND)
wbary_optional(wbary_io cgraph graphviz/cgraph.h libgraphviz-dev graphviz "DOT" ON_DEMAND)
wbary_optional(wbary_io CGAL CGAL/IO/PLY.h libcgal-dev cgal-cpp "OFF, OBJ and PLY" HEADERS)
if(WBARY_HAS_CGAL)
  target_sources(wbary_io PRIVATE ${CMAKE_CURRENT_SOURCE_DIR}/io/polygon_soup.cpp)
  set_source_files_properties(io/polygon_soup.cpp PROPERTIES COMPILE_OPTIONS -O1 SKIP_PRECOMPILE_HEADERS ON)
endif()
if(WBARY_HAS_NETCDF)
  file(GLOB netcdf_sources io/netcdf/*.cpp)
  target_sources(wbary_io PRIVATE ${netcdf_sources})
endif()
if(WBARY_HAS_TIFF)
  file(GLOB tiff_sources io/tiff_file.cpp io/tiff_samples.cpp)
  target_sources(wbary_io PRIVATE ${tiff_sources})
endif()
wbary_unity(wbary_io)

target_include_directories(wbary_io SYSTEM PRIVATE ${HDF5_INCLUDE_DIRS} ${WBARY_BOOST_INCLUDE_DIR})
# A Python module cannot take the static HDF5, whose code is not position-independent.
foreach(library ${HDF5_HL_LIBRARIES} ${HDF5_LIBRARIES})
  string(REGEX REPLACE "(hdf5[^/]*)\\.a$" "\\1.so" shared ${library})
  if(NOT EXISTS ${shared})
    set(shared ${library})
  endif()
  string(REGEX REPLACE "(hdf5[^/]*)\\.so$" "\\1.a" static ${library})
  if(NOT WBARY_STATIC_DEPENDENCIES OR NOT EXISTS ${static})
    set(static ${shared})
  endif()
  set(is_module "$<STREQUAL:$<TARGET_PROPERTY:TYPE>,MODULE_LIBRARY>")
  # Its macros must not reach the other targets, whose precompiled header was made without them.
  list(APPEND hdf5 "$<LINK_ONLY:$<IF:${is_module},${shared},${static}>>")
endforeach()
target_link_libraries(wbary_io
  PUBLIC wbary fmt::fmt
  INTERFACE ${hdf5}
  PRIVATE ${CMAKE_DL_LIBS} ZLIB::ZLIB Eigen3::Eigen nlohmann_json::nlohmann_json)
target_link_options(wbary_io INTERFACE LINKER:--as-needed)

file(GLOB job_sources CONFIGURE_DEPENDS jobs/*.cpp)
add_library(wbary_jobs STATIC ${job_sources})
wbary_target(wbary_jobs)
wbary_light(wbary_jobs)
wbary_unity(wbary_jobs)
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
wbary_light(wbary_cli)
wbary_unity(wbary_cli)
target_link_libraries(wbary_cli PUBLIC wbary_jobs PRIVATE CLI11::CLI11)

add_executable(wbary_program cli/main.cpp)
wbary_target(wbary_program)
target_compile_options(wbary_program PRIVATE $<$<CONFIG:Release>:-O0>)
target_link_libraries(wbary_program PRIVATE wbary_cli)
set_target_properties(wbary_program PROPERTIES
                      OUTPUT_NAME wbary RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
wbary_search_path(wbary_program)
