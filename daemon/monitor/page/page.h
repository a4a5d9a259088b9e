/* The live page's files, which embed.py builds into the daemon as strings. */
#pragma once

extern const char page_index_html[], page_page_css[], page_page_js[];
