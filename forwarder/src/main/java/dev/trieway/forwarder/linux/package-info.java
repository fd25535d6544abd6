/** Every foreign call, and the layouts of the kernel's structures, for x86-64 and AArch64. */
@NullMarked
package dev.trieway.forwarder.linux;

import org.jspecify.annotations.NullMarked;
