# A user's project. It finds an installed chebdeg, or with CHEBDEG_URL fetches and builds one.
cmake_minimum_required(VERSION 3.21)
project(consumer LANGUAGES C Fortran)

if(CHEBDEG_URL)
  include(FetchContent)
  FetchContent_Declare(chebdeg GIT_REPOSITORY "${CHEBDEG_URL}" GIT_TAG main)
  FetchContent_MakeAvailable(chebdeg)
else()
  find_package(chebdeg 0.1 REQUIRED)
endif()

foreach(kind chebdeg static)
  add_executable(pellet_${kind} "${EXAMPLES}/fortran/catalyst_pellet.f90")
  target_link_libraries(pellet_${kind} chebdeg::fortran chebdeg::${kind})
  add_executable(rod_${kind} "${EXAMPLES}/c/tapered_rod.c")
  target_link_libraries(rod_${kind} chebdeg::${kind} m)
endforeach()

# The Fortran layer must pass through a library of the user's own, which can be exported.
add_library(middle STATIC middle.f90)
target_link_libraries(middle PUBLIC chebdeg::static chebdeg::fortran)
install(TARGETS middle EXPORT middle)
install(EXPORT middle DESTINATION lib/cmake)
add_executable(through_middle "${EXAMPLES}/fortran/catalyst_pellet.f90")
target_link_libraries(through_middle middle)

add_executable(own_libm own_libm.c)
target_compile_options(own_libm PRIVATE -fno-builtin)
target_link_libraries(own_libm chebdeg::static m)
