# A user's project: it finds an installed wbary, or fetches one if WBARY_URL is set.
cmake_minimum_required(VERSION 3.22)
project(consumer CXX)

if(WBARY_URL)
  include(FetchContent)
  FetchContent_Declare(wbary GIT_REPOSITORY ${WBARY_URL} GIT_TAG ${WBARY_TAG} GIT_CONFIG advice.detachedHead=false)
  FetchContent_MakeAvailable(wbary)
else()
  find_package(wbary 1.0 REQUIRED)
endif()

add_executable(consumer main.cpp)
target_link_libraries(consumer PRIVATE wbary::wbary)
