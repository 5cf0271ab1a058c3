# tools/simulate builds this for itself. It is compiled here too, so that it cannot rot.
add_library(simulated_clock OBJECT simulated_clock.cpp)
wbary_target(simulated_clock)
target_link_libraries(simulated_clock PRIVATE wbary)
