/** The options and the output that the readers of all route formats share. */
@NullMarked
package dev.trieway.config.file.sink;

import org.jspecify.annotations.NullMarked;
