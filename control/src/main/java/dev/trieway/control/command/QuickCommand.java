package dev.trieway.control.command;

/** A command that only asks the router and prints the answer, so that the router can run it. */
abstract class QuickCommand extends ClientCommand {
  @Override
  boolean canRunInRouter() {
    return true;
  }
}
