find_package(GTest REQUIRED)
find_package(fmt REQUIRED)
find_package(hwy REQUIRED)
find_package(OpenMP REQUIRED COMPONENTS CXX)
set(MPI_CXX_SKIP_MPICXX ON)
find_package(MPI REQUIRED COMPONENTS CXX)

add_library(test_support STATIC support/reference.cpp)
wbary_target(test_support)
target_include_directories(test_support PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(test_support PUBLIC wbary_cli GTest::gmock hwy::hwy OpenMP::OpenMP_CXX)

function(wbary_test_program name)
  add_executable(${name} ${ARGN})
  wbary_target(${name})
  target_link_libraries(${name} PRIVATE test_support)
  # The time goes into the library and the references, which are optimized.
  target_compile_options(${name} PRIVATE $<$<CONFIG:Release>:-O0>)
  if(WBARY_UNITY)
    set_target_properties(${name} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  endif()
endfunction()

file(GLOB unit_sources CONFIGURE_DEPENDS
     geometry/*.cpp iterate/*.cpp transport/*.cpp network/*.cpp barycenter/*.cpp problem/*.cpp
     io/*.cpp jobs/*.cpp)
wbary_test_program(unit_tests ${unit_sources})
target_link_libraries(unit_tests PRIVATE GTest::gtest_main)
foreach(shard 0 1)
  add_test(NAME unit_${shard} COMMAND unit_tests)
  set_tests_properties(unit_${shard} PROPERTIES
                       ENVIRONMENT "GTEST_TOTAL_SHARDS=2;GTEST_SHARD_INDEX=${shard}")
endforeach()
add_test(NAME unit_bound_threads COMMAND unit_tests --gtest_filter=Cores.*)
set_tests_properties(unit_bound_threads PROPERTIES ENVIRONMENT OMP_PROC_BIND=true)

# It replaces the allocators, so it is a program of its own.
wbary_test_program(allocation_tests allocation/allocation_test.cpp)
target_link_libraries(allocation_tests PRIVATE GTest::gtest_main)
target_link_options(allocation_tests PRIVATE
                    LINKER:--wrap=malloc,--wrap=calloc,--wrap=realloc,--wrap=posix_memalign,--wrap=mmap)
add_test(NAME unit_allocation COMMAND allocation_tests)

file(GLOB mpi_sources CONFIGURE_DEPENDS mpi/*.cpp)
wbary_test_program(mpi_tests ${mpi_sources})
foreach(ranks 2 3 6 7)
  add_test(NAME mpi_${ranks}_ranks
           COMMAND ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} ${ranks} $<TARGET_FILE:mpi_tests>)
  set_tests_properties(mpi_${ranks}_ranks PROPERTIES TIMEOUT 600 RUN_SERIAL ON)
endforeach()

# The released manual's C++ examples. They see only the public headers.
add_executable(released_program released/program.cpp)
target_link_libraries(released_program PRIVATE wbary)
target_compile_options(released_program PRIVATE -O0)
add_test(NAME released_program
         COMMAND ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} 4 $<TARGET_FILE:released_program>)

file(GLOB end_to_end CONFIGURE_DEPENDS end_to_end/test_*.py)
foreach(file ${end_to_end})
  get_filename_component(name ${file} NAME_WE)
  string(REPLACE "test_" "end_to_end_" name ${name})
  add_test(NAME ${name} COMMAND ${WBARY_PYTHON} -B -m pytest -q -p no:cacheprovider ${file})
  set_tests_properties(${name} PROPERTIES ENVIRONMENT WBARY=$<TARGET_FILE:wbary_program>)
endforeach()

# Ranks that outnumber the cores yield at every message, and a busy neighbour would starve them.
set_tests_properties(end_to_end_split PROPERTIES RUN_SERIAL ON)

# Every public header must compile alone, with only the public include path.
file(GLOB_RECURSE headers CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR}/include
     ${PROJECT_SOURCE_DIR}/include/*.h)
foreach(header ${headers})
  file(CONFIGURE OUTPUT headers/${header}.cpp CONTENT "#include <${header}>\n")
  list(APPEND header_sources ${CMAKE_CURRENT_BINARY_DIR}/headers/${header}.cpp)
endforeach()
add_library(public_headers OBJECT ${header_sources} consumer/main.cpp)
target_link_libraries(public_headers PRIVATE wbary)
target_compile_options(public_headers PRIVATE -O0)

# Without the fuzzer the target is still compiled, so that it cannot rot.
if(WBARY_FUZZ)
  wbary_test_program(fuzz_readers fuzz/readers.cpp)
  target_link_options(fuzz_readers PRIVATE -fsanitize=fuzzer)
else()
  add_library(fuzz_readers OBJECT fuzz/readers.cpp)
  wbary_target(fuzz_readers)
  target_link_libraries(fuzz_readers PRIVATE wbary_jobs OpenMP::OpenMP_CXX)
  target_compile_options(fuzz_readers PRIVATE -O0)
endif()
