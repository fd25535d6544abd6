/** Programs that the build and the launchers run: the man page, completion, quick starts. */
@NullMarked
package dev.trieway.control.tools.install;

import org.jspecify.annotations.NullMarked;
