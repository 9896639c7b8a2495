cmake_minimum_required(VERSION 3.16)
project(mine CXX)
set(CMAKE_CXX_STANDARD 11)

find_package(sbvm 0.1 REQUIRED)
add_executable(mine mine.cpp)
target_link_libraries(mine sbvm::sbvm)

add_executable(mine_static mine.cpp)
target_link_libraries(mine_static sbvm::static)
