shader_type canvas_item;

uniform float frame;

// INSTANCE_CUSTOM is a trip: its way, the frame at which it began, and its length in frames.
void vertex() {
	float progress = min(mod(frame - INSTANCE_CUSTOM.z, 2048.0) / INSTANCE_CUSTOM.w, 1.0);
	VERTEX = VERTEX * 2.0 + INSTANCE_CUSTOM.xy * progress;
	COLOR = mix(COLOR, vec4(0.9, 0.9, 0.85, 1.0), step(1.0, progress));
}
