# Compiles the sources of each folder as one unit, since most of the time goes into library headers. So names in
# unnamed namespaces must differ within a folder.
function(group_by_folder target)
  set_target_properties(${target} PROPERTIES UNITY_BUILD ${RINGCAST_UNITY} UNITY_BUILD_MODE GROUP)
  get_target_property(sources ${target} SOURCES)
  foreach(source IN LISTS sources)
    cmake_path(GET source PARENT_PATH folder)
    cmake_path(GET folder FILENAME group)
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${group})
  endforeach()
endfunction()

# add_layer(FOLDER [EXCEPT SUBFOLDER...] [PUBLIC LIBRARY...] [PRIVATE LIBRARY...])
#
# Makes the library ringcast_NAME, where NAME is the last part of FOLDER. The subfolders after EXCEPT are left
# to layers of their own.
#
# The source root is on no include path. Each layer gets a folder that holds only links to itself, so it
# finds the headers of the layers that it links and no others: a wrong include fails the build.
function(add_layer folder)
  cmake_parse_arguments(PARSE_ARGV 1 layer "" "" "EXCEPT;PUBLIC;PRIVATE")
  cmake_path(GET folder FILENAME name)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/${folder}/*.cpp)

  set(visible ${folder})
  if(layer_EXCEPT)
    file(GLOB visible CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR} ${PROJECT_SOURCE_DIR}/${folder}/*)
    list(JOIN layer_EXCEPT "|" others)
    list(FILTER visible EXCLUDE REGEX "^${folder}/(${others})$")
    list(FILTER sources EXCLUDE REGEX "/${folder}/(${others})/")
  endif()
  set(include_root ${PROJECT_BINARY_DIR}/include/${name})
  foreach(path IN LISTS visible)
    cmake_path(GET path PARENT_PATH parent)
    file(MAKE_DIRECTORY ${include_root}/${parent})
    file(CREATE_LINK ${PROJECT_SOURCE_DIR}/${path} ${include_root}/${path} SYMBOLIC)
  endforeach()

  add_library(ringcast_${name} STATIC ${sources})
  group_by_folder(ringcast_${name})
  target_include_directories(ringcast_${name} PUBLIC ${include_root})
  target_link_libraries(ringcast_${name} PUBLIC ${layer_PUBLIC} PRIVATE ${layer_PRIVATE})
endfunction()
