/** An assembler for BPF, so that the router needs no compiler to make its programs. */
@NullMarked
package dev.trieway.forwarder.bpf;

import org.jspecify.annotations.NullMarked;
