//! Acoustic waves in variable media, and their inverse problem.
