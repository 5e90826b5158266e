# Builds msg/*.msg of the including package, whose fields come from the package USES.
find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(${USES} REQUIRED)
file(GLOB MESSAGES RELATIVE ${PROJECT_SOURCE_DIR} msg/*.msg)
rosidl_generate_interfaces(${PROJECT_NAME} ${MESSAGES} DEPENDENCIES ${USES})
ament_package()
