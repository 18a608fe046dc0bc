!> Diffusion of one scalar through the faces of the band, cut cells included. See `band_rows`.
!>
!> A conductance is the content that a unit difference moves in a step, over a cell's volume. The flux through a face
!> is implicit in the smaller of its two cells, and the larger one takes it as it comes out. So no cut cell limits
!> the time step, and the scalar is conserved without iteration.
module cut_diffusion
  use band_rows, only: below, face_axes, phase_index, upper_faces
  use kinds, only: least, wp
  use layer_profile, only: box_mean, face_slope, gradient_row, least_mean, decay_row, weight_row
  use mixture, only: phase_share
  use planes, only: face_sides, first_side, fraction_row, last_side, level_row
  use selection, only: if_positive
  implicit none (type, external)
  private
  public :: find_conductances, find_depths, add_inflows, sum_conductances

  !> The profile corrects the faces of the cells whose centres lie less deep than this.
  real(wp), parameter :: deepest = 1.4_wp
  !> A corrected aperture is at most this many times the true one, since a corner's mean depth moves a quarter as far as
  !> its plane does, and `per_decay` more, since a layer's slope is 3 decay times its rise.
  real(wp), parameter :: most = 4, per_decay = 3
  !> The correction fades for differences below these parts of the profile's rise, and of the value.
  real(wp), parameter :: small_rise = 0.02_wp, noise = 1.0e-9_wp
  !> A face is whole to round-off if it is this wide.
  real(wp), parameter :: whole = 1 - 1.0e-12_wp
  integer, parameter :: batch = 64

  !> Faces near the interface, gathered so that their arithmetic vectorises. Their ends are the lower and upper cell.
  type :: faces
    integer :: count = 0, rows(batch), numbers(batch)
    real(wp), dimension(batch) :: aperture, width, weight, gradient, decay, rise, value
    real(wp) :: levels(batch, 2), sides(batch, 3, 2), face_sides(batch, 2)
  end type faces

contains

  !> `coefficient` is rho D or k, times dt/spacing^2, and a cell holds `specific` times its mass more content per unit.
  !> The step is `length` times as long as explicit diffusion allows.
  !>
  !> Condensation draws the mass `suction` through a cut cell. Its faces conduct no less, as upwinding would, which
  !> keeps the cells around it bounded.
  pure subroutine find_conductances(neighbours, apertures, plane, sense, layer, values, coefficient, mass, specific, &
                                    suction, length, conductances)
    integer, contiguous, intent(in) :: neighbours(:, 0:)
    real(wp), contiguous, intent(in) :: apertures(:, 0:, :), plane(:, 0:), layer(:, 0:)
    real(wp), intent(in) :: sense, length
    real(wp), contiguous, intent(in) :: values(0:), coefficient(0:), mass(0:), specific(0:), suction(0:)
    real(wp), contiguous, intent(inout) :: conductances(:, 0:)
    type(faces) :: near
    integer :: a, b, face, own, i, along, side

    own = phase_index(sense)
    do a = 1, ubound(values, 1)
      conductances(:upper_faces, a) = 0
      if (sum(apertures(:upper_faces, a, own)) <= 0) cycle
      do face = 1, merge(upper_faces, 3, neighbours(upper_faces, a) > 0)
        b = neighbours(face, a)
        conductances(face, a) = conductance(face, a, 1.0_wp)
        if (min(apertures(face, a, own), deepest - min(sense*plane(level_row, a), sense*plane(level_row, b)), &
                layer(weight_row, a) + layer(weight_row, b)) <= 0) cycle
        i = near%count + 1
        near%count = i
        near%rows(i) = a
        near%numbers(i) = face
        near%aperture(i) = apertures(face, a, own)
        near%width(i) = apertures(face, a, 1) + apertures(face, a, 2)
        near%weight(i) = layer(weight_row, a) + layer(weight_row, b)
        near%gradient(i) = layer(gradient_row, a) + layer(gradient_row, b)
        near%decay(i) = layer(decay_row, a) + layer(decay_row, b)
        near%value(i) = values(a)
        near%rise(i) = values(b) - values(a)
        near%levels(i, :) = sense*[plane(level_row, a), plane(level_row, b)]
        near%sides(i, :, 1) = plane(first_side:last_side, a)
        near%sides(i, :, 2) = plane(first_side:last_side, b)
        do along = 1, 2
          side = face_sides(along, face_axes(face))
          near%face_sides(i, along) = (plane(side, a) + plane(side, b))/2
        end do
        if (i == batch) call correct(near, conductances)
      end do
    end do
    call correct(near, conductances)

  contains

    pure real(wp) function conductance(face, a, correction)
      integer, intent(in) :: face, a
      real(wp), intent(in) :: correction
      integer :: b

      b = neighbours(face, a)
      conductance = correction*(coefficient(a) + coefficient(b))/2
      if (suction(a) + suction(b) > 0) then
        if (min(phase_share(sense, plane(fraction_row, a)), phase_share(sense, plane(fraction_row, b))) < 1) then
          conductance = max(conductance, suction(a)*specific(a), suction(b)*specific(b))
        end if
      end if
      conductance = min(apertures(face, a, own)*conductance, &
                        length*max(mass(a)*specific(a), mass(b)*specific(b), 0.0_wp)/2)
    end function conductance

    pure subroutine correct(near, conductances)
      type(faces), intent(inout) :: near
      real(wp), contiguous, intent(inout) :: conductances(:, 0:)
      real(wp) :: corrections(batch)
      integer :: n

      call find_corrections(near, corrections)
      do n = 1, near%count
        conductances(near%numbers(n), near%rows(n)) = conductance(near%numbers(n), near%rows(n), corrections(n))
      end do
      near%count = 0
    end subroutine correct

  end subroutine find_conductances

  !> The factors that make a two-point flux exact for the profile. They keep the flux's direction.
  pure subroutine find_corrections(near, corrections)
    type(faces), intent(in) :: near
    real(wp), intent(out) :: corrections(batch)
    real(wp) :: gradient, decay, between, level, opening, missing
    integer :: i

    do i = 1, near%count
      gradient = near%gradient(i)/near%weight(i)
      decay = near%decay(i)/near%weight(i)
      between = (near%levels(i, 1) + near%levels(i, 2))/2
      level = face_level(near%aperture(i)/near%width(i), near%face_sides(i, 1), near%face_sides(i, 2), between)
      ! A part of a face also spans a difference along x. Those cancel if each takes the flux of a whole face around it.
      level = if_positive(whole - near%width(i), between, level)
      opening = if_positive(whole - near%width(i), near%aperture(i)/near%width(i), &
                         face_slope(level, near%face_sides(i, 1), near%face_sides(i, 2), 0.0_wp))
      missing = (near%levels(i, 2) - near%levels(i, 1)) &
                *face_slope(level, near%face_sides(i, 1), near%face_sides(i, 2), decay)/max(opening, least) &
                - box_mean(near%levels(i, 2), near%sides(i, 1, 2), near%sides(i, 2, 2), near%sides(i, 3, 2), decay) &
                + box_mean(near%levels(i, 1), near%sides(i, 1, 1), near%sides(i, 2, 1), near%sides(i, 3, 1), decay)
      corrections(i) = 1 + gradient*missing*near%rise(i) &
                       /(near%rise(i)**2 + (small_rise*gradient/(1 + decay))**2 + (noise*near%value(i))**2 + least)
      corrections(i) = min(max(corrections(i), 0.0_wp), most + per_decay*decay)
    end do
  end subroutine find_corrections

  !> The depth of a face's centre at which a plane leaves it this aperture. A whole face lies at the depth `between` its
  !> cells, if that is deep enough.
  elemental real(wp) function face_level(aperture, first, second, between) result(level)
    real(wp), value, intent(in) :: aperture, first, second, between
    ! A smaller corner would have a profile of round-off.
    real(wp), parameter :: least_corner = 1.0e-6_wp
    ! The part of a face over whose loss its depth passes from the one to the other, as a jump would magnify round-off.
    real(wp), parameter :: fading = 1.0e-3_wp
    real(wp) :: minority, short, long

    minority = min(max(aperture, least_corner), max(1 - aperture, 0.0_wp))
    short = min(first, second)
    long = max(first, second)
    level = if_positive(short - 2*long*minority, (short + long)/2 - sqrt(2*short*long*minority), &
                        long*(0.5_wp - minority))
    level = if_positive(aperture - 0.5_wp, level, -level)
    level = level + max(1 - (1 - aperture)/fading, 0.0_wp)*max(between - level, 0.0_wp)
  end function face_level

  !> For some rows, the mean of the profile over the phase's part of the cell, which is the depth of its mean value.
  pure subroutine find_depths(rows, plane, sense, layer, depths)
    integer, contiguous, intent(in) :: rows(:)
    real(wp), contiguous, intent(in) :: plane(:, 0:), layer(:, 0:)
    real(wp), intent(in) :: sense
    real(wp), contiguous, intent(out) :: depths(:)
    integer :: n, row

    do n = 1, size(rows)
      row = rows(n)
      depths(n) = max(box_mean(sense*plane(level_row, row), plane(first_side, row), plane(first_side + 1, row), &
                               plane(last_side, row), layer(decay_row, row)/max(layer(weight_row, row), least)), &
                      least_mean)
    end do
  end subroutine find_depths

  !> Adds the content that the faces bring to each of this rank's rows at these `values`.
  pure subroutine add_inflows(neighbours, conductances, values, inflows)
    integer, contiguous, intent(in) :: neighbours(:, 0:)
    real(wp), contiguous, intent(in) :: conductances(:, 0:), values(0:)
    real(wp), contiguous, intent(inout) :: inflows(0:)
    integer :: row, face, lower

    do row = 1, ubound(inflows, 1)
      do face = 1, upper_faces
        lower = neighbours(below + face, row)
        inflows(row) = inflows(row) + conductances(face, row)*(values(neighbours(face, row)) - values(row)) &
                       + conductances(face, lower)*(values(lower) - values(row))
      end do
    end do
  end subroutine add_inflows

  pure subroutine sum_conductances(neighbours, conductances, sums)
    integer, contiguous, intent(in) :: neighbours(:, 0:)
    real(wp), contiguous, intent(in) :: conductances(:, 0:)
    real(wp), contiguous, intent(inout) :: sums(0:)
    integer :: row, face

    do row = 1, ubound(sums, 1)
      sums(row) = 0
      do face = 1, upper_faces
        sums(row) = sums(row) + conductances(face, row) + conductances(face, neighbours(below + face, row))
      end do
    end do
  end subroutine sum_conductances

end module cut_diffusion
