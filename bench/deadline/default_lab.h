/* etc/labs/deadline.conf, built in so that the command needs no file. */
#pragma once

extern const char default_lab_deadline_conf[];
