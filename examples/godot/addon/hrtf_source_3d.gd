class_name HrtfSource3D
extends Node3D
## Plays its child AudioStreamPlayer through a person's HRTF, from where this node is.
## It has not been run in Godot.

## Long enough for a stopped player's last block, which would go to Master if its bus were gone.
const BUS_LINGERS_SECONDS := 0.25
const BUS_PREFIX := "HrtfSource3D "

## A packed model from hrtf-export. Read when this node enters the tree.
@export_file("*.hrtf") var model := "res://subject.hrtf"
## Metres beyond which the sound loses 6 dB for each doubling. 0: no loss.
@export_range(0, 100, 0.01, "or_greater") var reference_distance := 1.0

var _effect: HrtfEffect
var _player: AudioStreamPlayer
var _bus: String
var _bus_before: StringName


# A parent enters before its children, so the bus is there before Autoplay starts.
func _enter_tree() -> void:
	var players := find_children("*", "AudioStreamPlayer", false, false)
	if players.size() != 1:
		push_error("HRTF: %s needs one AudioStreamPlayer as its child" % name)
		return
	_player = players[0]
	_effect = HrtfEffect.new()
	var problem := _effect.load_model(model)
	if not problem.is_empty():
		push_error("HRTF: " + problem)
	_add_bus()
	process_priority = 1000  # follows after the camera has moved
	follow()


func _exit_tree() -> void:
	if _effect == null:
		return
	_effect = null
	if is_instance_valid(_player):
		_player.bus = _bus_before
	var timer := get_tree().create_timer(BUS_LINGERS_SECONDS, true, false, true)
	timer.timeout.connect(HrtfSource3D._remove_bus.bind(_bus))


func _process(_delta: float) -> void:
	follow()


## Sends the position now. Call it between moving this node and play(), or the sound may start
## where the node was.
func follow() -> void:
	if _effect == null:
		return
	var head: Node3D = get_viewport().get_audio_listener_3d()
	if head == null:
		head = get_viewport().get_camera_3d()
	if head != null:
		var metres := head.global_transform.orthonormalized().inverse() * global_position
		_effect.place(metres, reference_distance)


func _add_bus() -> void:
	_bus_before = _player.bus
	if _bus_before.begins_with(BUS_PREFIX):  # this node is a duplicate() of a live one
		_bus_before = AudioServer.get_bus_send(AudioServer.get_bus_index(_bus_before))
	var index := AudioServer.bus_count
	AudioServer.lock()  # add_bus and set_bus_send do not
	AudioServer.add_bus()
	AudioServer.set_bus_send(index, _bus_before)
	AudioServer.unlock()
	AudioServer.set_bus_name(index, BUS_PREFIX + str(_effect.get_instance_id()))
	AudioServer.add_bus_effect(index, _effect)
	_bus = AudioServer.get_bus_name(index)
	_player.bus = _bus


static func _remove_bus(bus: String) -> void:
	var index := AudioServer.get_bus_index(bus)
	if index > 0:
		AudioServer.remove_bus(index)
