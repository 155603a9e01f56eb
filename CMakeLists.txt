# Builds the library with cargo, and installs it. It also serves add_subdirectory and FetchContent.
cmake_minimum_required(VERSION 3.21)
file(STRINGS Cargo.toml version_line REGEX "^version = " LIMIT_COUNT 1)
string(REGEX MATCH "[0-9.]+" version "${version_line}")
project(chebdeg VERSION ${version} LANGUAGES C)
include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

option(CHEBDEG_INSTALL "Install chebdeg" ${PROJECT_IS_TOP_LEVEL})
set(CHEBDEG_CARGO_DIR "${PROJECT_BINARY_DIR}/cargo" CACHE PATH "Where cargo builds")
find_program(CARGO cargo HINTS "$ENV{CARGO_HOME}/bin" "$ENV{HOME}/.cargo/bin" REQUIRED)

# What cargo writes, what the loader looks for, what the linker looks for, and what the static library needs.
if(WIN32)
  set(built_shared chebdeg.dll)
  set(shared chebdeg.dll)
  set(shared_dir ${CMAKE_INSTALL_BINDIR})
  set(system_libraries kernel32 ntdll userenv ws2_32 dbghelp)
  if(MSVC)
    set(linked chebdeg.dll.lib)
    set(static chebdeg.lib)
  else()
    set(linked libchebdeg.dll.a)
    set(static libchebdeg.a)
  endif()
else()
  if(APPLE)
    set(linked libchebdeg.dylib)
    set(shared libchebdeg.0.dylib)
    set(system_libraries m)
  else()
    set(linked libchebdeg.so)
    set(shared libchebdeg.so.0)
    set(system_libraries util rt pthread m dl)
  endif()
  set(built_shared ${linked})
  set(shared_dir ${CMAKE_INSTALL_LIBDIR})
  set(static libchebdeg.a)
endif()

include(cmake/rust_target.cmake)
set(built "${CHEBDEG_CARGO_DIR}/${rust_target}/release")
set(stage "${PROJECT_BINARY_DIR}/lib")
set(products "${stage}/${shared}" "${stage}/${static}" "${stage}/${linked}")
if(WIN32)
  set(make_linked copy_if_different "${built}/${linked}" "${stage}/${linked}")
else()
  set(make_linked create_symlink ${shared} "${stage}/${linked}")
endif()
# Rust's archive has weak copies of these functions, which a static link would put in place of the host's own.
set(copy_static "${CMAKE_COMMAND}" -E copy_if_different)
if(CMAKE_EXECUTABLE_FORMAT STREQUAL ELF AND CMAKE_OBJCOPY)
  set(copy_static "${CMAKE_OBJCOPY}" --enable-deterministic-archives)
  foreach(name cbrt ceil copysign fabs fdim floor fma fmax fmin fmod rint round sqrt trunc)
    list(APPEND copy_static --localize-symbol=${name} --localize-symbol=${name}f)
  endforeach()
endif()
add_custom_target(chebdeg_cargo ALL
  COMMAND "${CARGO}" build --release --lib --locked --manifest-path "${PROJECT_SOURCE_DIR}/Cargo.toml"
          --target-dir "${CHEBDEG_CARGO_DIR}" ${cargo_settings}
  COMMAND "${CMAKE_COMMAND}" -E make_directory "${stage}"
  COMMAND "${CMAKE_COMMAND}" -E copy_if_different "${built}/${built_shared}" "${stage}/${shared}"
  COMMAND ${copy_static} "${built}/${static}" "${CHEBDEG_CARGO_DIR}/${static}"
  COMMAND "${CMAKE_COMMAND}" -E copy_if_different "${CHEBDEG_CARGO_DIR}/${static}" "${stage}/${static}"
  COMMAND "${CMAKE_COMMAND}" -E ${make_linked}
  BYPRODUCTS ${products}
  USES_TERMINAL VERBATIM)

include(cmake/targets.cmake)
chebdeg_define_targets("${stage}/${shared}" "${stage}/${linked}" "${stage}/${static}" "${system_libraries}"
  "${PROJECT_SOURCE_DIR}/include;${PROJECT_SOURCE_DIR}/bindings/cpp" "${PROJECT_SOURCE_DIR}/bindings/fortran")
add_dependencies(chebdeg::chebdeg chebdeg_cargo)
add_dependencies(chebdeg::static chebdeg_cargo)

# A Python wheel holds the shared library and its header.
if(SKBUILD_PROJECT_NAME STREQUAL chebdeg)
  install(FILES "${stage}/${shared}" include/chebdeg.h DESTINATION chebdeg)
endif()

if(CHEBDEG_INSTALL)
  set(fortran_dir ${CMAKE_INSTALL_DATADIR}/chebdeg/fortran)
  set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/chebdeg)
  configure_package_config_file(cmake/chebdegConfig.cmake.in package/chebdegConfig.cmake INSTALL_DESTINATION ${package_dir}
    PATH_VARS shared_dir fortran_dir CMAKE_INSTALL_LIBDIR CMAKE_INSTALL_INCLUDEDIR)
  write_basic_package_version_file(package/chebdegConfigVersion.cmake COMPATIBILITY AnyNewerVersion)

  # The pkg-config file finds everything from its own place, so an installation can be moved.
  file(RELATIVE_PATH to_include "${CMAKE_INSTALL_FULL_LIBDIR}" "${CMAKE_INSTALL_FULL_INCLUDEDIR}")
  file(RELATIVE_PATH to_data "${CMAKE_INSTALL_FULL_LIBDIR}" "${CMAKE_INSTALL_FULL_DATADIR}")
  list(JOIN system_libraries " -l" system_flags)
  configure_file(cmake/chebdeg.pc.in package/chebdeg.pc @ONLY)

  install(PROGRAMS "${stage}/${shared}" DESTINATION ${shared_dir})
  install(FILES "${stage}/${linked}" "${stage}/${static}" DESTINATION ${CMAKE_INSTALL_LIBDIR})
  install(FILES include/chebdeg.h bindings/cpp/chebdeg.hpp bindings/cpp/chebdeg_systems.hpp
    bindings/cpp/chebdeg_separable.hpp bindings/cpp/chebdeg_box.hpp bindings/cpp/chebdeg_cells.hpp
    DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
  install(FILES bindings/fortran/chebdeg.f90 bindings/fortran/chebdeg_f77.f90 bindings/fortran/chebdeg.inc
    bindings/fortran/chebdeg_f77_cells.f90
    bindings/fortran/chebdeg_f77_systems.f90 bindings/fortran/chebdeg_f77_separable.f90 bindings/fortran/chebdeg_names.inc
    DESTINATION ${fortran_dir})
  install(DIRECTORY bindings/julia DESTINATION ${CMAKE_INSTALL_DATADIR}/chebdeg)
  install(FILES LICENSE-APACHE LICENSE-MIT DESTINATION ${CMAKE_INSTALL_DOCDIR})
  install(FILES "${PROJECT_BINARY_DIR}/package/chebdeg.pc" DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
  install(FILES cmake/targets.cmake "${PROJECT_BINARY_DIR}/package/chebdegConfig.cmake"
    "${PROJECT_BINARY_DIR}/package/chebdegConfigVersion.cmake" DESTINATION ${package_dir})
endif()
