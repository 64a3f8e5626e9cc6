cmake_minimum_required(VERSION 3.25)
project(ringcast VERSION 0.1.0 LANGUAGES CXX)

option(RINGCAST_TESTS "Build the tests" ON)
option(RINGCAST_UNITY "Compile the sources of each folder as one unit" ON)
set(RINGCAST_SANITIZE "" CACHE STRING "Sanitizers to build with: address,undefined or thread")

include(cmake/toolchain.cmake)
include(cmake/layers.cmake)

find_package(Threads REQUIRED)
find_package(Boost 1.81 REQUIRED)
find_package(CLI11 REQUIRED)
find_package(fmt REQUIRED)
find_package(pugixml REQUIRED)
find_package(spdlog REQUIRED)
find_package(yaml-cpp REQUIRED)
find_package(ZLIB REQUIRED)
find_package(OpenSSL REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(codings REQUIRED IMPORTED_TARGET libbrotlidec libzstd)
pkg_check_modules(jose REQUIRED IMPORTED_TARGET cjose jansson)
pkg_check_modules(prometheus REQUIRED IMPORTED_TARGET prometheus-cpp-core)
pkg_check_modules(nghttp2 REQUIRED IMPORTED_TARGET libnghttp2)
# Only its library is linked: its compiler flags would choose C++11.
pkg_check_modules(re2 REQUIRED re2)
pkg_check_modules(rocksdb REQUIRED IMPORTED_TARGET rocksdb)
pkg_check_modules(systemd REQUIRED IMPORTED_TARGET libsystemd)
pkg_check_modules(uring REQUIRED IMPORTED_TARGET liburing)
pkg_check_modules(xxhash REQUIRED IMPORTED_TARGET libxxhash)

add_layer(core EXCEPT chart plan sim
  PUBLIC Boost::headers
  PRIVATE fmt::fmt OpenSSL::Crypto PkgConfig::codings PkgConfig::jose PkgConfig::xxhash pugixml::pugixml re2 ZLIB::ZLIB)
add_layer(core/chart PUBLIC ringcast_core PRIVATE fmt::fmt)
add_layer(core/sim PUBLIC ringcast_core ringcast_chart PRIVATE fmt::fmt pugixml::pugixml)
add_layer(core/plan PUBLIC ringcast_sim PRIVATE fmt::fmt pugixml::pugixml)
add_layer(config PUBLIC ringcast_core PRIVATE yaml-cpp)
add_layer(storage
  PUBLIC ringcast_core Threads::Threads
  PRIVATE PkgConfig::rocksdb PkgConfig::uring PkgConfig::xxhash spdlog::spdlog)
add_layer(net PUBLIC ringcast_core Threads::Threads PRIVATE OpenSSL::SSL PkgConfig::nghttp2 spdlog::spdlog resolv)

add_layer(daemon/telemetry PUBLIC ringcast_storage ringcast_net spdlog::spdlog PRIVATE PkgConfig::prometheus)
add_layer(daemon/site PUBLIC ringcast_config ringcast_net spdlog::spdlog)
add_layer(daemon/cache PUBLIC ringcast_telemetry ringcast_site)
add_layer(daemon/cluster PUBLIC ringcast_site)
add_layer(daemon/broadcast PUBLIC ringcast_storage ringcast_net)
add_layer(daemon/viewers PUBLIC ringcast_cache)
add_layer(daemon/fetch PUBLIC ringcast_cache ringcast_cluster ringcast_broadcast ringcast_viewers)
add_layer(daemon/flow PUBLIC ringcast_fetch)
add_layer(daemon/peers PUBLIC ringcast_flow)
add_layer(daemon/admin PUBLIC ringcast_flow)
add_layer(daemon/app PUBLIC ringcast_peers ringcast_admin PRIVATE PkgConfig::systemd)
add_layer(daemon/demo PUBLIC ringcast_app ringcast_sim)
add_layer(daemon/commands PUBLIC ringcast_app ringcast_demo ringcast_plan PRIVATE CLI11::CLI11)
include(cmake/page.cmake)
set_source_files_properties(daemon/telemetry/version.cpp PROPERTIES
  COMPILE_DEFINITIONS RINGCAST_VERSION="${PROJECT_VERSION}")

add_executable(ringcast daemon/main.cpp)
target_link_libraries(ringcast PRIVATE ringcast_commands)
include(cmake/package.cmake)

if(RINGCAST_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
