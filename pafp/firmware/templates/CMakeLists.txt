# $mark
cmake_minimum_required(VERSION 3.16)
project(arm_firmware C)

set(CMAKE_C_STANDARD 99)
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()

# One library for each module
set(ARM_JOINTS $names)
foreach(joint $${ARM_JOINTS})
  add_library($${joint} STATIC $${joint}.c)
  target_include_directories($${joint} PUBLIC $${CMAKE_CURRENT_SOURCE_DIR})
  if(NOT MSVC)
    target_link_libraries($${joint} PUBLIC m)
  endif()
endforeach()

# A joint's board: its supervisor, with its own module and those of its mimics
function(arm_board joint)
  add_library($${joint}_board STATIC $${joint}_board.c)
  target_link_libraries($${joint}_board PUBLIC $${joint} $${ARGN})
endfunction()
$boards

# On your own hardware: link this, and call arm_self_test()
add_library(arm_self_test STATIC self_test.c$network)
target_link_libraries(arm_self_test PUBLIC $${ARM_JOINTS})

if(NOT CMAKE_CROSSCOMPILING)
  add_executable(self_test main.c)
  target_link_libraries(self_test arm_self_test)
  enable_testing()
  add_test(NAME self_test COMMAND self_test)
endif()
