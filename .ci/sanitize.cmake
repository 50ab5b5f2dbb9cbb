# Sanitizes scattergrid but not the project around it.
add_compile_options(-O1 -fsanitize=address,undefined -fno-sanitize-recover=all)
