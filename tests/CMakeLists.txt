find_package(GTest REQUIRED)
find_package(fmt REQUIRED)
find_package(hwy REQUIRED)
find_package(OpenMP REQUIRED COMPONENTS CXX)

function(wbary_test_program name)
  add_executable(${name} ${ARGN})
  wbary_target(${name})
  target_include_directories(${name} PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
  target_link_libraries(${name} PRIVATE wbary GTest::gmock fmt::fmt hwy::hwy OpenMP::OpenMP_CXX)
endfunction()

file(GLOB unit_sources CONFIGURE_DEPENDS
     support/*.cpp geometry/*.cpp transport/*.cpp network/*.cpp barycenter/*.cpp io/*.cpp)
wbary_test_program(unit_tests ${unit_sources})
target_link_libraries(unit_tests PRIVATE wbary_cli GTest::gtest_main)
add_test(NAME unit COMMAND unit_tests)
