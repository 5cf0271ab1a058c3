find_package(benchmark REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(OpenBLAS REQUIRED IMPORTED_TARGET openblas)

add_executable(kernel_benchmark kernel_benchmark.cpp)
wbary_target(kernel_benchmark)
target_link_libraries(kernel_benchmark PRIVATE wbary benchmark::benchmark PkgConfig::OpenBLAS)
