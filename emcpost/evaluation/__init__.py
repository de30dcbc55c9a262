"""The main job: traces and a set-up in, a result out."""
