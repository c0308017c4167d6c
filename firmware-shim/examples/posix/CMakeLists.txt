cmake_minimum_required(VERSION 3.13)
project(app C)

add_subdirectory(../.. logferry)
add_executable(app main.c)
target_link_libraries(app PRIVATE logferry_posix)
