find_package(GTest REQUIRED)
find_package(rapidcheck REQUIRED)
include(GoogleTest)

function(add_suite name)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${name}/*.cpp)
  add_executable(${name}_tests ${sources})
  group_by_folder(${name}_tests)
  target_include_directories(${name}_tests PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
  target_link_libraries(${name}_tests PRIVATE GTest::gtest_main GTest::gmock rapidcheck ${ARGN})
  target_compile_definitions(${name}_tests PRIVATE RINGCAST_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
  # Tests leave out the members that they don't care about, and take far longer to optimise than to run.
  target_compile_options(${name}_tests PRIVATE -Wno-missing-field-initializers -O0)
  gtest_discover_tests(${name}_tests DISCOVERY_MODE PRE_TEST PROPERTIES TIMEOUT 300 LABELS ${name})
endfunction()

add_suite(unit ringcast_config ringcast_storage ringcast_net fmt::fmt ZLIB::ZLIB brotlienc zstd)

# The unit tests replay the fuzzers' inputs. fuzz/run builds the fuzzer itself, with clang.
file(GLOB fuzz_sources CONFIGURE_DEPENDS fuzz/*.cpp)
add_library(fuzz_targets OBJECT ${fuzz_sources})
group_by_folder(fuzz_targets)
target_include_directories(fuzz_targets PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(fuzz_targets PUBLIC ringcast_plan ringcast_storage)
target_link_libraries(unit_tests PRIVATE fuzz_targets)
if(RINGCAST_SANITIZE MATCHES fuzzer)
  add_executable(fuzzer $<TARGET_OBJECTS:fuzz_targets>)
  target_link_libraries(fuzzer PRIVATE ringcast_plan ringcast_storage -fsanitize=fuzzer)
endif()

# Instruments for the scenario tests and the benchmarks. They are never what a sanitizer is looking at.
pkg_check_modules(fuse REQUIRED IMPORTED_TARGET fuse3)
add_executable(drives tools/drives.cpp)
target_link_libraries(drives PRIVATE PkgConfig::fuse)
add_library(lock_timer MODULE tools/lock_timer.cpp)
add_library(crash_point MODULE tools/crash_point.cpp)
foreach(tool drives lock_timer crash_point)
  target_compile_options(${tool} PRIVATE -O2 -fno-sanitize=all)
  target_link_options(${tool} PRIVATE -fno-sanitize=all)
endforeach()

add_executable(fill_drive EXCLUDE_FROM_ALL tools/fill_drive.cpp)
target_link_libraries(fill_drive PRIVATE ringcast_storage)

# These know the product only as a binary and some sockets. The variable RINGCAST_BINARY chooses another one.
add_suite(scenario Threads::Threads)
target_compile_definitions(scenario_tests PRIVATE RINGCAST_BINARY="$<TARGET_FILE:ringcast>"
  RINGCAST_BUILD_DIR="${PROJECT_BINARY_DIR}")
add_dependencies(scenario_tests ringcast drives crash_point)
set_source_files_properties(scenario/harness/content.cpp PROPERTIES COMPILE_OPTIONS -O2)
add_executable(bare_server EXCLUDE_FROM_ALL tools/bare_server.cpp)
target_link_libraries(bare_server PRIVATE ringcast_core OpenSSL::SSL PkgConfig::xxhash)
