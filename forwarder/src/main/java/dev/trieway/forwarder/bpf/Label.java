package dev.trieway.forwarder.bpf;

/** A jump target. Jumps to it may be emitted before or after it is placed. */
public final class Label {}
