! gopt runs: simulator INPUT OUTPUT TAG
! INPUT holds the number of variables, then one value a line.
! Write the objective to OUTPUT, or a line of text if this point fails.
! Build: gfortran -O2 -o simulator simulator.f90
program simulator
   implicit none
   double precision, parameter :: pi = 3.141592653589793d0
   character(len=4096) :: input, output
   integer :: variables, unit
   double precision :: radius, height, metal, misfit

   call get_command_argument(1, input)
   call get_command_argument(2, output)
   open (newunit=unit, file=input, status='old', action='read')
   read (unit, *) variables, radius, height
   close (unit)

   open (newunit=unit, file=output, action='write')
   if (height > 20*radius) then
      write (unit, '(a)') 'Too Slender'
   else
      metal = 2*pi*radius*(radius + height)
      misfit = log(pi*radius**2*height/330)
      write (unit, *) metal + 1000*misfit**2
   end if
   close (unit)
end program simulator
