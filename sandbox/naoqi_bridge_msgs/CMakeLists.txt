cmake_minimum_required(VERSION 3.16)
project(naoqi_bridge_msgs)
set(USES std_msgs)
include(../messages.cmake)
