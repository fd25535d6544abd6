/** MRT dumps and update streams (RFC 6396 and RFC 8050), and the choice among their paths. */
@NullMarked
package dev.trieway.config.file.mrt;

import org.jspecify.annotations.NullMarked;
