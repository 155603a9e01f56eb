# Defines the targets that users link, in a build tree or an installation.
function(chebdeg_define_targets shared linked static system_libraries include_dirs fortran_dir)
  if(NOT TARGET chebdeg::chebdeg)
    add_library(chebdeg::chebdeg SHARED IMPORTED GLOBAL)
    set_target_properties(chebdeg::chebdeg PROPERTIES
      IMPORTED_LOCATION "${shared}" IMPORTED_IMPLIB "${linked}" INTERFACE_INCLUDE_DIRECTORIES "${include_dirs}")
    add_library(chebdeg::static STATIC IMPORTED GLOBAL)
    set_target_properties(chebdeg::static PROPERTIES
      IMPORTED_LOCATION "${static}" INTERFACE_LINK_LIBRARIES "${system_libraries}"
      INTERFACE_INCLUDE_DIRECTORIES "${include_dirs}")
  endif()

  # Module files differ between compilers, so the user's own compiles the Fortran sources.
  if(CMAKE_Fortran_COMPILER_LOADED AND NOT TARGET chebdeg::fortran)
    set(modules "${CMAKE_CURRENT_BINARY_DIR}/chebdeg_modules")
    file(MAKE_DIRECTORY "${modules}")
    add_library(chebdeg_fortran OBJECT EXCLUDE_FROM_ALL "${fortran_dir}/chebdeg.f90" "${fortran_dir}/chebdeg_f77.f90"
      "${fortran_dir}/chebdeg_f77_cells.f90"
      "${fortran_dir}/chebdeg_f77_systems.f90" "${fortran_dir}/chebdeg_f77_separable.f90")
    set_target_properties(chebdeg_fortran PROPERTIES Fortran_MODULE_DIRECTORY "${modules}" POSITION_INDEPENDENT_CODE ON)
    target_include_directories(chebdeg_fortran INTERFACE "${modules}" "${fortran_dir}")
    # Named as files, the objects pass through other targets and come before every library. An imported target may
    # appear in a user's own export.
    add_library(chebdeg::fortran INTERFACE IMPORTED GLOBAL)
    target_link_libraries(chebdeg::fortran INTERFACE chebdeg_fortran "$<TARGET_OBJECTS:chebdeg_fortran>")
  endif()
endfunction()
