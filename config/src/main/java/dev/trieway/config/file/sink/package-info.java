/** What the reader of a format is told, and where it puts what it reads. */
@NullMarked
package dev.trieway.config.file.sink;

import org.jspecify.annotations.NullMarked;
