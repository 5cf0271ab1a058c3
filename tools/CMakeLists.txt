find_package(benchmark REQUIRED)
find_package(fmt REQUIRED)
find_package(OpenMP REQUIRED COMPONENTS CXX)
find_package(PkgConfig REQUIRED)
pkg_check_modules(OpenBLAS REQUIRED IMPORTED_TARGET openblas)

add_executable(kernel_benchmark kernel_benchmark.cpp)
wbary_target(kernel_benchmark)
target_link_libraries(kernel_benchmark PRIVATE wbary benchmark::benchmark PkgConfig::OpenBLAS)

# tools/simulate builds this for itself. It is compiled here too, so that it cannot rot.
add_library(simulated_clock OBJECT simulated_clock.cpp)
wbary_target(simulated_clock)
target_link_libraries(simulated_clock PRIVATE wbary)
