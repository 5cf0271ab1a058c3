find_package(benchmark REQUIRED)
find_package(fmt REQUIRED)
find_package(OpenMP REQUIRED COMPONENTS CXX)
find_package(PkgConfig REQUIRED)
pkg_check_modules(OpenBLAS REQUIRED IMPORTED_TARGET openblas)

add_executable(kernel_benchmark kernel_benchmark.cpp)
wbary_target(kernel_benchmark)
target_link_libraries(kernel_benchmark PRIVATE wbary benchmark::benchmark PkgConfig::OpenBLAS)

# tools/simulate builds these for itself. They are compiled here too, so that they cannot rot.
add_library(simulation OBJECT simulation/record.cpp simulation/recorded_mpi.cpp
            simulation/replay_on_simgrid.cpp)
wbary_target(simulation)
target_compile_definitions(simulation PRIVATE WBARY_SOLVER="solver" WBARY_PAIR="pair"
                           WBARY_COMMIT="commit" WBARY_SWEEP="sweep")
target_link_libraries(simulation PRIVATE wbary fmt::fmt OpenMP::OpenMP_CXX)
target_compile_options(simulation PRIVATE -O0)

add_executable(replay simulation/replay.cpp)
wbary_target(replay)
target_link_libraries(replay PRIVATE fmt::fmt)
target_compile_options(replay PRIVATE -O0)
