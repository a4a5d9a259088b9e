/*
 * The subcommands of mrbsctl. Each gets the arguments from its own name on, answers --help itself, and
 * returns an exit status. The main thread only.
 */
#pragma once

/* All those that ask a running daemon. */
int remote_command(int argc, char **argv);
int decode_command(int argc, char **argv);
int delay_command(int argc, char **argv);
int doctor_command(int argc, char **argv);
int key_command(int argc, char **argv);
int timing_command(int argc, char **argv);
int reference_command(int argc, char **argv);
