"""The report of a plan: `plan_folder` writes its files, and `plan_page` its page and figures."""
