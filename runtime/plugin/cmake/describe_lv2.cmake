# cmake -DTTL=file -P describe_lv2.cmake: adds what src/formats/lv2.cpp does to DPF's description.
file(READ "${TTL}" text)

function(change from to)
  string(FIND "${text}" "${from}" found)
  if(found EQUAL -1)
    message(FATAL_ERROR "This version of DPF wrote no '${from}' to ${TTL}. Use DPF 1.6 or 1.7.")
  endif()
  string(REPLACE "${from}" "${to}" changed "${text}")
  set(text "${changed}" PARENT_SCOPE)
endfunction()

change("lv2:requiredFeature" "lv2:optionalFeature")
# Any length will do, and ffmpeg takes this feature as a demand for blocks of 4096 frames.
change("buf-size#boundedBlockLength" "state#mapPath")
change("atom:AtomPort ;" "atom:AtomPort ;\n        lv2:portProperty lv2:connectionOptional ;")

string(REGEX MATCHALL "lv2:index" ports "${text}")
list(LENGTH ports next_index)
file(WRITE "${TTL}" "${text}
<urn:hrtf-pinn:panner>
    lv2:optionalFeature <http://lv2plug.in/ns/ext/state#freePath> ;
    lv2:port [
        a lv2:InputPort, lv2:ControlPort ;
        lv2:index ${next_index} ;
        lv2:symbol \"freewheel\" ;
        lv2:name \"Freewheel\" ;
        lv2:default 0 ;
        lv2:minimum 0 ;
        lv2:maximum 1 ;
        lv2:designation lv2:freeWheeling ;
        lv2:portProperty lv2:toggled , <http://lv2plug.in/ns/ext/port-props#notOnGUI> ;
    ] .
")
