# Gives sbvm::sbvm, the shared library, and sbvm::static.
if(TARGET sbvm::sbvm)
  return()
endif()
get_filename_component(_sbvm_root "${CMAKE_CURRENT_LIST_DIR}/../../.." ABSOLUTE)

add_library(sbvm::sbvm SHARED IMPORTED)
set_target_properties(sbvm::sbvm PROPERTIES
  IMPORTED_LOCATION "${_sbvm_root}/lib/@SHARED@"
  IMPORTED_NO_SONAME TRUE
  INTERFACE_INCLUDE_DIRECTORIES "${_sbvm_root}/include")
if(WIN32)
  set_target_properties(sbvm::sbvm PROPERTIES IMPORTED_IMPLIB "${_sbvm_root}/lib/@IMPORT@")
endif()

add_library(sbvm::static STATIC IMPORTED)
set_target_properties(sbvm::static PROPERTIES
  IMPORTED_LOCATION "${_sbvm_root}/lib/@STATIC@"
  INTERFACE_INCLUDE_DIRECTORIES "${_sbvm_root}/include"
  INTERFACE_LINK_LIBRARIES "@NEEDS@")
unset(_sbvm_root)
