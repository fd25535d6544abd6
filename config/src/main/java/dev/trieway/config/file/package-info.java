/** Route files of every format, recognised by content and read as streams. */
@NullMarked
package dev.trieway.config.file;

import org.jspecify.annotations.NullMarked;
