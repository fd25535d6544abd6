package dev.trieway.forwarder.bpf;

/** A place in a program, to which it may jump before or after the place is known. */
public final class Label {}
