cmake_minimum_required(VERSION 3.16)
project(audio_utils_msgs)
set(USES std_msgs)
include(../messages.cmake)
