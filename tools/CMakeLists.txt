find_package(benchmark REQUIRED)
find_package(fmt REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(OpenBLAS REQUIRED IMPORTED_TARGET openblas)

add_executable(kernel_benchmark kernel_benchmark.cpp)
wbary_target(kernel_benchmark)
target_link_libraries(kernel_benchmark PRIVATE wbary benchmark::benchmark PkgConfig::OpenBLAS)

# tools/simulate links this with SimGrid's MPI. It is compiled here too, so that it cannot rot.
add_library(simulated_solve OBJECT simulated_solve.cpp)
wbary_target(simulated_solve)
target_link_libraries(simulated_solve PRIVATE wbary fmt::fmt)
